{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- A data type with the states and effects of another, and operations and reads of its own. Each
-- operation is refused, or stands for one of the other's.
module Types.Restricted (n : ℕ) (Inner : Crdt.Crdt n) {Op Query View : Set}
  (translate : Op → Crdt.Crdt.State Inner → Maybe (Crdt.Crdt.Op Inner))
  (eval : Query → Crdt.Crdt.State Inner → View)
  (eval-cong : ∀ q {s t} → Crdt.Crdt._≈_ Inner s t → eval q s ≡ eval q t) where

open import History n using (stamp; past)
import Crdt.Run

private module I where
  open Crdt.Crdt Inner public
  open Crdt.Run n Inner public using (run; Authored)

crdt : Crdt.Crdt n
crdt = record
  { State = I.State ; Op = Op ; Delta = I.Delta ; Query = Query ; View = View ; _≈_ = I._≈_
  ; initial = I.initial
  ; prepare = λ o st s → translate o s >>= λ o′ → I.prepare o′ st s
  ; effect = I.effect ; eval = eval
  ; ≈-isEquivalence = I.≈-isEquivalence ; effect-cong = I.effect-cong ; eval-cong = eval-cong
  }

open Crdt.Crdt crdt using (effects; Prepared; done; next; Arises; at-start; by-effect)
open Crdt.Run n crdt using (run; Authored; WellBehaved)

private
  same-effects : ∀ ds st s → I.effects ds st s ≡ effects ds st s
  same-effects [] _ _ = refl
  same-effects (d ∷ ds) st s = >>=-cong {a? = I.effect d st s} refl λ {t} _ → same-effects ds st t

  prepared : ∀ {st s ds} → Prepared st s ds → I.Prepared st s ds
  prepared done = I.done
  prepared {s = s} (next o made applied rest) =
    let o′ , _ , made′ = >>=-just⁻ (translate o s) made in I.next o′ made′ applied (prepared rest)

  arises : ∀ {s} → Arises s → I.Arises s
  arises at-start = I.at-start
  arises (by-effect d st a eq) = I.by-effect d st (arises a) eq

same-run : ∀ body H → I.run body H ≡ run body H
same-run _ [] = refl
same-run body (m ∷ H) = >>=-cong (same-run body H) λ {s} _ → same-effects (body m) (stamp m) s

inner-authored : ∀ {e body} → Authored e body → I.Authored e body
inner-authored {body = body} authored {m} i = let t , before , made = authored i in
  t , trans (same-run body (past m)) before , prepared made

well-behaved : Crdt.Run.WellBehaved n Inner → WellBehaved
well-behaved laws = record
  { property3 = λ o st {s} a eq → let o′ , _ , made = >>=-just⁻ (translate o s) eq in
      property3 o′ st (arises a) made
  ; property4 = λ {e} {body} authored {a} {b} {H} p q apart h ta tb {s} {sa} {sb} ran ra rb →
      subst₂ I._≃_ (same-effects (body b) (stamp b) sa) (same-effects (body a) (stamp a) sb)
        (property4 {e} {body} (inner-authored {e} {body} authored)
          p q apart h ta tb (trans (same-run body H) ran)
          (trans (same-effects (body a) (stamp a) s) ra) (trans (same-effects (body b) (stamp b) s) rb))
  }
  where open Crdt.Run.WellBehaved laws
