{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Migration using (Migration)
open import Upgrade.Migrated using (module WithTest)
open import Upgrade.Stable using (Sound)
import Crdt.Run

-- Whoever writes `Finish` has every update of the old type and every call-off that will ever be
-- written. This is the argument of src/upgrade/migrated/attempt.rs.
module Upgrade.Migrated.Finish (n : ℕ) (M : Migration n) {stable e body} (sound : Sound n e stable)
  (authored : Crdt.Run.Authored n (WithTest.crdt n M stable) e body) where

open import Data.Bool.Base using (T)
open import Data.Bool.Properties using (T?)
open import Data.List.Membership.Propositional using (find; lose)
open import Clock n using (Covers; idOf)
open import History n
open import History.Properties n using (_≟Message_; member⇒∉own-past)
open import Execution n hiding (held)
open import Execution.Properties n using (past-reachable; upTo-reachable; concurrent⇒authors-differ)
open import Encoding n using (covers⇔seen)
open import Lamport n using (module Greatest)
open import Upgrade.Histories n
open import Upgrade.Attempt n
open import Upgrade.Attempt.Properties n using (from-part; held-before)
open import Upgrade.Migrated n M hiding (module WithTest)
open import Upgrade.Migrated.Steps n M stable
import Crdt
open Migration M
open WithTest n M stable using (crdt)
open Crdt.Crdt crdt using (Prepared; done; next)
open Crdt.Run n crdt using (run)

private
  module O where
    open Crdt.Crdt Old public using (State; effects)
    open Crdt.Run n Old public using (run)
  variable
    m z : Message
    H : History
    s : O.State
    held : Maybe Attempt
    ds : List Delta

Finishes : Message → Set
Finishes m = finish ∈ body m

Finished : History → Set
Finished = Any Finishes

finished-mono : ∀ {A B} → A ⊆ B → Finished A → Finished B
finished-mono sub finished = let _ , i , finishes = find finished in lose (sub i) finishes

oldAfter : History → Maybe O.State
oldAfter = O.run (olds ∘ body)

heldAfter : History → Maybe Attempt
heldAfter = attemptAfter (moves ∘ body)

data StageAfter (H : History) : State → Set where
  unmigrated : ¬ Finished H → oldAfter H ≡ just s → StageAfter H (unmigrated s (heldAfter H))
  migrated : ∀ {t} → Finished H → StageAfter H (migrated t)

stage-after : ∀ H {state} → run body H ≡ just state → StageAfter H state
stage-after [] refl = unmigrated (λ ()) refl
stage-after (m ∷ H) {state} eq
  with _ , ran , applied ← >>=-just⁻ (run body H) eq
  with stage-after H ran | state
... | migrated finished | migrated _ = migrated (there finished)
... | migrated _ | unmigrated _ _ = ⊥-elim (stays-migrated (body m) applied)
... | unmigrated {s} unfinished old-ran | _ with early-or-finished (body m) applied
...   | inj₂ (finishes , _ , refl) = migrated (here finishes)
...   | inj₁ early
  with _ , old-applied , refl ← mapMaybe-just⁻ (O.effects (olds (body m)) (stamp m) s)
    (trans (sym (early-effects early (stamp m) s (heldAfter H))) applied) =
  unmigrated (λ { (here i) → early⇒no-finish early i ; (there i) → unfinished i })
    (trans (>>=-just⁺ _ old-ran) old-applied)

-- The stage in which a message was written.
data Written (m : Message) : Set where
  before-finish : ¬ Finished (past m) → oldAfter (past m) ≡ just s →
    Prepared (stamp m) (unmigrated s (heldAfter (past m))) (body m) → Written m
  after-finish : Finished (past m) → All Late (body m) → ¬ Finishes m → Written m

written : m ∈ sent e → Written m
written {m} p with _ , ran , prepared ← authored p with stage-after (past m) ran
... | unmigrated unfinished old-ran = before-finish unfinished old-ran prepared
... | migrated finished = let late , none , _ = prepared-when-migrated prepared in after-finish finished late none

stable⇒seen : m ∈ sent e → ∀ i → T (stable (stamp m) i) → Covers (stamp m) i
stable⇒seen p i is-stable = sound p i is-stable p (member⇒∉own-past (causal (upTo-reachable e p)) (here refl))

record Finisher (m : Message) : Set where
  field
    {last-old} : O.State
    is-first : ¬ Finished (past m)
    old-ran : oldAfter (past m) ≡ just last-old
    step : Finishing (stamp m) last-old (heldAfter (past m)) (body m)
  open Finishing step public

finisher : m ∈ sent e → Finishes m → Finisher m
finisher p finishes with written p
... | after-finish _ _ none = ⊥-elim (none finishes)
... | before-finish unfinished old-ran prepared with prepared-when-unmigrated (stable⇒seen p) prepared
...   | inj₁ (early , _) = ⊥-elim (early⇒no-finish early finishes)
...   | inj₂ step = record { is-first = unfinished ; old-ran = old-ran ; step = step }

module After {F} (sent-F : F ∈ sent e) (finishes : Finishes F) where
  open Finisher (finisher sent-F finishes) public

  -- The attempt that F finishes, or a takeover of which F knew nothing. Only F ends either.
  data Pinned : Maybe Attempt → Set where
    same : Pinned (just finished)
    overtaken : ∀ {i k} → Revocable → ¬ Covers (stamp F) i → Pinned (just (attempt i k taken-over))

  private
    standing = proj₁ may
    own = proj₁ (proj₂ may)
    settled = sound sent-F _ (proj₁ (proj₂ (proj₂ may)))

    unseen : z ∈ sent e → z ∉ upTo F → ¬ Covers (stamp F) (id z)
    unseen p outside = outside ∘ to (covers⇔seen e p sent-F)

    late-keeps-pinned : ∀ st → ¬ Covers (stamp F) (idOf st) → All Late ds →
      Pinned held → Pinned (acts (moves ds) st held)
    late-keeps-pinned _ _ [] pinned = pinned
    late-keeps-pinned st new-id (new ∷ late) = late-keeps-pinned st new-id late
    late-keeps-pinned st new-id (finish _ ∷ late) = late-keeps-pinned st new-id late
    late-keeps-pinned {held = held} st new-id (take-over {k} revocable ∷ late) pinned =
      late-keeps-pinned st new-id late (case Greatest.offer-selects rank (attempt (idOf st) k taken-over) held of λ
        { (inj₁ eq) → subst Pinned (sym eq) (overtaken revocable new-id)
        ; (inj₂ eq) → subst Pinned (sym eq) pinned })

    pinned⇒frozen : Pinned held → T (frozen held)
    pinned⇒frozen same = standing
    pinned⇒frozen (overtaken _ _) = tt

    module Rival (p : z ∈ sent e) (outside : z ∉ upTo F) (unaware : F ∉ past z) where
      other-author : author z ≢ author F
      other-author = concurrent⇒authors-differ e p sent-F (outside ∘ here , outside ∘ there , unaware)

      made⇒late : ∀ {d} → Pinned held → Made (stamp z) s held d → Late d
      made⇒late pinned (old _ thawed _) = ⊥-elim (thawed (pinned⇒frozen pinned))
      made⇒late pinned (begin _ thawed) = ⊥-elim (thawed (pinned⇒frozen pinned))
      made⇒late _ (take-over (revocable , _)) = take-over revocable
      made⇒late same (call-off (revocable , _ , mine , _)) = ⊥-elim (other-author (trans (sym mine) (own revocable)))
      made⇒late same (finish (_ , mine , _)) =
        finish λ revocable → other-author (trans (sym (mine revocable)) (own revocable))
      -- A takeover is ended only once it is stable, and then F would have seen it.
      made⇒late (overtaken _ unknown) (call-off (_ , _ , _ , waited)) =
        ⊥-elim (unknown (sound p _ (waited tt) sent-F unaware))
      made⇒late (overtaken _ unknown) (finish (_ , _ , waited , _)) = ⊥-elim (unknown (sound p _ waited sent-F unaware))

      prepared⇒late : Pinned held → Prepared (stamp z) (unmigrated s held) ds → All Late ds
      prepared⇒late _ done = []
      prepared⇒late {held} {s} pinned (next {s′ = migrated _} o prepared _ others) =
        made⇒late pinned (made o (stamp z) s held prepared) ∷ proj₁ (prepared-when-migrated others)
      prepared⇒late {held} {s} pinned (next {s′ = unmigrated _ _} {d} o prepared applied others)
        with made⇒late pinned (made o (stamp z) s held prepared)
      ... | late@(take-over _) with refl ← applied =
        late ∷ prepared⇒late (late-keeps-pinned (stamp z) (unseen p outside) (late ∷ []) pinned) others
      ... | finish _ with just a ← held with _ , _ , () ← mapMaybe-just⁻ (migrate (originOf (stamp z) a) s) applied

      open Shared (intersection (past-reachable e p) (past-reachable e sent-F))

      -- The attempt was stable, so z has seen it. Nothing else in the past of F has changed it.
      shared-holds : heldAfter shared ≡ just finished
      shared-holds = from-part (moves ∘ body) shared-reachable (past-reachable e sent-F) (proj₂ ∘ shared⁻)
        (λ held → held ≡ just finished → heldAfter shared ≡ just finished) (λ eq → eq)
        (λ {x} i absent held earlier →
          earlier ∘ held-before (moves (body x)) (stamp x) held standing (is-another i absent))
        holds
        where
        is-another : ∀ {x} → x ∈ past F → x ∉ shared → source finished ≢ id x
        is-another i absent eq with to (covers⇔seen e (genuine (past-reachable e sent-F) i) p)
          (subst (Covers (stamp z)) eq (settled p (outside ∘ there)))
        ... | here refl = outside (there i)
        ... | there j = absent (shared⁺ j i)

      author-is-pinned : (∀ {x} → x ∈ past z → x ∉ upTo F → All Late (body x)) → Pinned (heldAfter (past z))
      author-is-pinned earlier = from-part (moves ∘ body) shared-reachable (past-reachable e p) (proj₁ ∘ shared⁻)
        Pinned (subst Pinned (sym shared-holds) same) λ {x} i absent _ →
          let beyond : x ∉ upTo F
              beyond = λ { (here eq) → unaware (subst (_∈ past z) eq i) ; (there j) → absent (shared⁺ i j) }
          in late-keeps-pinned (stamp x) (unseen (genuine (past-reachable e p) i) beyond) (earlier i beyond)

  -- Every message that F has not seen can be applied after F.
  unseen⇒late : z ∈ sent e → z ∉ upTo F → All Late (body z)
  unseen⇒late = past-induction e (λ z → z ∉ upTo F → All Late (body z)) λ p earlier outside →
    case written p of λ
      { (after-finish _ late _) → late
      ; (before-finish unfinished _ prepared) →
          let unaware = λ i → unfinished (lose i finishes) in
          Rival.prepared⇒late p outside unaware (Rival.author-is-pinned p outside unaware earlier) prepared }

  unseen⇒no-olds : z ∈ sent e → z ∉ past F → olds (body z) ≡ []
  unseen⇒no-olds {z} p absent with z ≟Message F
  ... | yes refl = trans (cong olds comes-first) (late⇒no-olds rest-late)
  ... | no other = late⇒no-olds (unseen⇒late p λ { (here eq) → other eq ; (there i) → absent i })

  pinned-after : Reachable e H → past F ⊆ H → Pinned (heldAfter H)
  pinned-after h sub =
    from-part (moves ∘ body) (past-reachable e sent-F) h sub Pinned (subst Pinned (sym holds) same) (keeps ∘ genuine h)
    where
    keeps : z ∈ sent e → z ∉ past F → ∀ held → Pinned held → Pinned (acts (moves (body z)) (stamp z) held)
    keeps {z} p absent held with z ≟Message F
    ... | yes refl =
      subst (λ xs → Pinned (acts xs (stamp F) held)) (sym (trans (cong moves comes-first) rest-has-no-moves))
    ... | no other = late-keeps-pinned (stamp z) (unseen p outside) (unseen⇒late p outside)
      where
      outside : z ∉ upTo F
      outside (here eq) = other eq
      outside (there i) = absent i
