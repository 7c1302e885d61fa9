{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run

-- Under a lock the rule holds everywhere, and the whole state converges. Nothing is assumed of the
-- order: only that each message was prepared, and that a recovered claim was settled.
module Rules.ByLock.Properties (n : ℕ) (first : Fin n) (Inner : Crdt.Crdt n) (inner : Crdt.Run.Property4 n Inner)
  {Rule : Crdt.Crdt.State Inner → Set} (rule? : ∀ s → Dec (Rule s)) (is-ordered : Crdt.Crdt.Op Inner → Bool)
  (allows : Crdt.Crdt.Op Inner → Crdt.Crdt.State Inner → Bool) where

open import Data.List.Base using (concatMap) renaming (mapMaybe to collect)
open import Clock n
open import History n
open import Execution n
open import Crdt.Total n using (module Laws; operations; push)
open import Rules.Order n
open import Rules.Lock n first as Lock using (Lock; lock; acts; allowed?; Obeyed)
open import Rules.ByLock n first Inner rule? is-ordered allows
open Crdt n using (agree)
open Crdt.Crdt crdt using (effect; effects; Prepared; done; next; _≃_)
open Crdt.Run n crdt using (Bodies; run; Authored)
open Laws Asks.total using (fold; run≡fold)
import Convergence
import Rules
import Rules.Lock.Properties

updatesIn : List Delta → List Data.Delta
updatesIn [] = []
updatesIn (update d ∷ ds) = d ∷ updatesIn ds
updatesIn (_ ∷ ds) = updatesIn ds

dataBody : Bodies → Message → List Data.Delta
dataBody body = updatesIn ∘ body

lockBody : Bodies → Message → List Lock.Delta
lockBody body = concatMap onLock ∘ body

private
  module DataRun = Crdt.Run n Guard.crdt

  asksBody : Bodies → Message → List Wish
  asksBody body m = collect (onAsks (stamp m)) (body m)

  effects-split : ∀ m ds s l os → effects ds (stamp m) (guarded s l (fold os)) ≡ mapMaybe
    (λ t → guarded t (acts (concatMap onLock ds) (stamp m) l) (fold (push m (collect (onAsks (stamp m)) ds) os)))
    (Data.effects (updatesIn ds) (stamp m) s)
  effects-split _ [] _ _ _ = refl
  effects-split m (ask ∷ ds) s l os = effects-split m ds s l ((m , asks (author m)) ∷ os)
  effects-split m (locking Lock.claim ∷ ds) s _ os = effects-split m ds s _ os
  effects-split m (locking Lock.use ∷ ds) s _ os = effects-split m ds s _ os
  effects-split m (locking (Lock.pass q) ∷ ds) s _ os = effects-split m ds s _ ((m , serves (author m) q) ∷ os)
  effects-split m (update d ∷ ds) s _ os with Data.effect d (stamp m) s
  effects-split m (update _ ∷ ds) _ _ _ | nothing = refl
  effects-split m (update (true , _) ∷ ds) _ _ os | just t = effects-split m ds t _ os
  effects-split m (update (false , _) ∷ ds) _ _ os | just t = effects-split m ds t _ os

  whole : Bodies → History → Data.State → State
  whole body H s = guarded s (Lock.Run.lockAfter (lockBody body) H) (fold (operations (asksBody body) H))

  run-split : ∀ body H → run body H ≡ mapMaybe (whole body H) (DataRun.run (dataBody body) H)
  run-split _ [] = refl
  run-split body (m ∷ H) rewrite run-split body H with DataRun.run (dataBody body) H
  ... | nothing = refl
  ... | just s = effects-split m (body m) s _ (operations (asksBody body) H)

  prepared-split : ∀ {st s ds} → Prepared st s ds →
    Data.Prepared st (contents s) (updatesIn ds) × Obeyed st (lockOf s) (concatMap onLock ds)
  prepared-split done = Data.done , Lock.done
  prepared-split (next ask refl refl rest) = prepared-split rest
  prepared-split {st} {s} (next (locking o) made applied rest)
    with allowed , refl ← provided⁻ (allowed? o st (lockOf s)) made
    with refl ← applied = let updates , obeyed = prepared-split rest in updates , Lock.next o allowed obeyed
  prepared-split {st} {s} (next (update o) made applied rest)
    with >>=-just⁻ (Data.prepare o st (contents s)) made
  ... | d@(false , _) , guard , refl
    with _ , effected , refl ← mapMaybe-just⁻ (Data.effect d st (contents s)) applied =
    let updates , obeyed = prepared-split rest in Data.next o guard effected updates , obeyed
  ... | d@(true , _) , guard , has-lock
    with allowed , refl ← provided⁻ (allowed? Lock.use st (lockOf s)) has-lock
    with _ , effected , refl ← mapMaybe-just⁻ (Data.effect d st (contents s)) applied =
    let updates , obeyed = prepared-split rest in Data.next o guard effected updates , Lock.next Lock.use allowed obeyed

  ordered⇒uses : ∀ ds → Any (λ d → proj₁ d ≡ true) (updatesIn ds) → Lock.use ∈ concatMap onLock ds
  ordered⇒uses (update (true , _) ∷ _) _ = here refl
  ordered⇒uses (update (false , _) ∷ ds) (there i) = ordered⇒uses ds i
  ordered⇒uses (locking _ ∷ ds) i = there (ordered⇒uses ds i)
  ordered⇒uses (ask ∷ ds) i = ordered⇒uses ds i

  asks-prepared : ∀ st xs ws → Crdt.Crdt.Prepared Asks.crdt st xs ws
  asks-prepared _ _ [] = Crdt.Crdt.done
  asks-prepared st _ (w ∷ ws) = Crdt.Crdt.next w refl refl (asks-prepared st _ ws)

module _ {e body} (authored : Authored e body) where
  open Lock.Run (lockBody body)

  private
    split : ∀ {m} → m ∈ sent e → ∃ λ s → DataRun.run (dataBody body) (past m) ≡ just s ×
      Data.Prepared (stamp m) s (dataBody body m) × Obeyed (stamp m) (lockAfter (past m)) (lockBody body m)
    split {m} p with _ , ran , made ← authored p
      with s , data-ran , refl ← mapMaybe-just⁻ (DataRun.run (dataBody body) (past m))
        (trans (sym (run-split body (past m))) ran) = s , data-ran , prepared-split made

  data-authored : DataRun.Authored e (dataBody body)
  data-authored p = let s , ran , made , _ = split p in s , ran , made

  all-obeyed : AllObeyed e
  all-obeyed p = proj₂ (proj₂ (proj₂ (split p)))

  module _ (settled : RecoversOnlyWhenSettled e) where
    open Rules.Lock.Properties n first e (lockBody body) all-obeyed settled

    updates-are-ordered : NeverConcurrent e (Guard.Ordered (dataBody body))
    updates-are-ordered {a} {b} p q oa ob =
      lock-gives-order p q (inj₂ (ordered⇒uses (body a) oa)) (inj₂ (ordered⇒uses (body b) ob))

    lock-keeps-rule : (∀ {s t} → s Data.≈ t → Rule s → Rule t) → Rule Data.initial → Guard.FreeKeptAtAuthor →
      Rules.FreeKeptTogether n Guard.crdt Rule e (dataBody body) (Guard.Ordered (dataBody body)) →
      Rules.HoldsEverywhere n crdt (Rule ∘ contents) e body
    lock-keeps-rule respects at-first free together {H} h =
      let s , ran , holds =
            Guard.guard-keeps-rule inner respects at-first free {e} data-authored together updates-are-ordered h
      in whole body H s , trans (run-split body H) (cong (mapMaybe (whole body H)) ran) , holds

    same-messages⇒equivalent : ∀ {A B} → Reachable e A → Reachable e B → SameSet A B → run body A ≃ run body B
    same-messages⇒equivalent {A} {B} hA hB same =
      subst₂ _≃_ (sym (run-split body A)) (sym (run-split body B)) (joined
        (Convergence.same-messages⇒equivalent n Guard.crdt (Guard.property4 inner) {e} data-authored hA hB same)
        (subst₂ (Crdt.Crdt._≃_ Asks.crdt) (run≡fold (asksBody body) A) (run≡fold (asksBody body) B)
          (Convergence.same-messages⇒equivalent n Asks.crdt (Crdt.Run.WellBehaved.property4 Asks.well-behaved) {e}
            (λ {m} _ → _ , run≡fold (asksBody body) (past m) , asks-prepared _ _ _) hA hB same)))
      where
      joined : ∀ {x y} → x Data.≃ y →
        Crdt.Crdt._≃_ Asks.crdt (just (fold (operations (asksBody body) A))) (just (fold (operations (asksBody body) B))) →
        mapMaybe (whole body A) x ≃ mapMaybe (whole body B) y
      joined (agree p) (agree r) = agree (p , lock-converges hA hB same , r)
