{-# OPTIONS --safe #-}

open import Prelude

-- The checks that a list makes on the times of a message's insertions. That anchors and targets are
-- there is part of `Types.Rga.Valid`, and so follows from "no application fails".
module Admission.Rga (n : ℕ) (V : Set) where

open import Data.Nat.Properties using (m≤m⊔n; m≤n⊔m; m≥n⇒m⊔n≡m)
open import Clock n
open import Lamport n
open import History n
open import Execution n
open import Execution.Properties n
open import Types.Rga n V
open import Types.Rga.Properties n V
import Crdt
open Crdt.Crdt crdt using (effect; effects; Prepared; done; next)
open import Crdt.Run n crdt
open import Crdt.Properties n crdt using (effects-preserve; run⇒arises)
open import Convergence n crdt (WellBehaved.property4 well-behaved)

-- The insertions have the times after `t`, one by one, and each is later than its anchor.
data Consecutive (t : ℕ) : List Change → Set where
  [] : Consecutive t []
  deletion : ∀ {a ds} → Consecutive t ds → Consecutive t (deleted a ∷ ds)
  insertion : ∀ {anchor v ds} → maybe′ time 0 anchor ≤ t → Consecutive (suc t) ds →
    Consecutive t (inserted anchor (suc t) v ∷ ds)

-- What a replica with history H and state s asks of message m.
record Timely (body : Bodies) (m : Message) (H : History) (s : Sequence) : Set where
  field
    base : ℕ
    consecutive : Consecutive base (body m)
    not-ahead : base ≤ latest s
    after-own : ∀ {x d} → x ∈ H → author x ≡ author m → d ∈ body x → timeOf d ≤ base

private
  one-more : ∀ {t ds} → Consecutive (suc t ⊔ t) ds → Consecutive (suc t) ds
  one-more {t} {ds} = subst (λ u → Consecutive u ds) (m≥n⇒m⊔n≡m (n≤1+n t))

  planned : ∀ o s {d ds} → Sound s → plan o s ≡ just d →
    Consecutive (timeOf d ⊔ latest s) ds → Consecutive (latest s) (d ∷ ds)
  planned (insert zero _) _ _ refl = insertion z≤n ∘ one-more
  planned (insert (suc p) _) s ok eq with _ , found , refl ← mapMaybe-just⁻ (visibleAt p (elements s)) eq
    = insertion (named-no-later (bounded ok) (visible⇒named p _ found)) ∘ one-more
  planned (delete p) s _ eq with _ , _ , refl ← mapMaybe-just⁻ (visibleAt p (elements s)) eq = deletion

  prepared⇒consecutive : ∀ {st s ds} → Sound s → Prepared st s ds → Consecutive (latest s) ds
  prepared⇒consecutive _ done = []
  prepared⇒consecutive {st} {s} {d ∷ ds} ok (next o made applied rest) = planned o s ok made
    (subst (λ t → Consecutive (latest t) ds) (sym (proj₂ (effect⁻ d st s applied)))
      (prepared⇒consecutive (effect-keeps-sound d st s applied ok) rest))

  time-stays : ∀ {t} ds st {s s′} → effects ds st s ≡ just s′ → t ≤ latest s → t ≤ latest s′
  time-stays {t} ds st = effects-preserve (λ s → t ≤ latest s)
    (λ d {s} eq old → case effect⁻ d st s eq of λ { (_ , refl) → ≤-trans old (m≤n⊔m (timeOf d) _) }) ds

  time-reached : ∀ {d} ds st {s s′} → d ∈ ds → effects ds st s ≡ just s′ → timeOf d ≤ latest s′
  time-reached (d ∷ ds) st {s} i eq with _ , first , rest ← >>=-just⁻ (effect d st s) eq with i
  ... | there j = time-reached ds st j rest
  ... | here refl with _ , refl ← effect⁻ d st s first = time-stays ds st rest (m≤m⊔n _ _)

  applied-no-later : ∀ body H {x d s} → x ∈ H → d ∈ body x → run body H ≡ just s → timeOf d ≤ latest s
  applied-no-later body (m ∷ H) i j eq with _ , ran , applied ← >>=-just⁻ (run body H) eq with i
  ... | here refl = time-reached (body m) (stamp m) j applied
  ... | there k = time-stays (body m) (stamp m) applied (applied-no-later body H k j ran)

honest⇒timely : ∀ {e body} → Authored e body → ∀ {m H s} → Reachable e (m ∷ H) →
  run body H ≡ just s → Timely body m H s
honest⇒timely {e} {body} authored {m} h@(reachable (t ∷ _) sub) ran =
  let p = sub (here refl)
      own , ran′ , prepared = authored p
  in record
    { base = latest own
    ; consecutive = prepared⇒consecutive (arises⇒sound (run⇒arises body (past m) ran′)) prepared
    ; not-ahead = holds-from-prefix authored (λ s → latest own ≤ latest s) (λ { refl le → le })
        (past-reachable e p) (reachable-tail h) (ready t)
        (λ eq → ≤-reflexive (cong (maybe′ latest 0) (trans (sym ran′) eq)))
        (λ {x} _ _ _ _ → time-stays (body x) (stamp x)) ran
    ; after-own = λ i same j → applied-no-later body (past m)
        (absent⇒own-in-past (reachable-tail h) p (fresh t) i same) j ran′
    }
